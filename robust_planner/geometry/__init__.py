"""The building blocks that all kernels share. `docs/kernels.md` introduces them."""
