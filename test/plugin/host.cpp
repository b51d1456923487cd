// host LIBRARY SCENARIO...: loads, runs and unloads each scenario in turn, as pluginlib would.

#include <dlfcn.h>

#include <cstdio>

int main(int count, char** arguments) {
  for (int index = 2; index < count; ++index) {
    void* library = dlopen(arguments[1], RTLD_LAZY | RTLD_LOCAL);
    void* run = library ? dlsym(library, "run") : nullptr;
    if (run == nullptr) {
      std::puts(dlerror());
      return 1;
    }
    reinterpret_cast<void (*)(const char*)>(run)(arguments[index]);
    dlclose(library);
  }
  return 0;
}
