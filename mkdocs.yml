# The manual as a site: `make docs`. Its front page is the README, which docs/site_hooks.py adds.
site_name: robust_planner
site_description: A ROS 2 global planner that states its margin and checks it
site_dir: build/site
# With plain file names, the pages can be opened from the disk. Searching needs a web server.
use_directory_urls: false
hooks: [docs/site_hooks.py]

exclude_docs: |
  *.py
  __pycache__/
  /requirements.txt
not_in_nav: /repository/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: teal}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal}
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            extensions: [docs/site_doctests.py]
            filters: ["!^_", "^__init__$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Guides:
      - switching.md
      - checking.md
      - recipes.md
      - tuning.md
  - Robots and sites:
      - footprints.md
      - controllers.md
      - ends.md
      - zones.md
      - tours.md
      - margins.md
      - safety.md
  - ROS:
      - plugin.md
      - node.md
      - nav2.md
      - gazebo.md
      - distros.md
  - Without ROS:
      - cli.md
      - replay.md
      - files.md
      - library.md
  - Reference:
      - Parameters: parameters.md
      - api.md
      - glossary.md
      - Changelog: repository/CHANGELOG.rst.md
  - Methods:
      - vcdp.md
      - dubins.md
      - hybrid_astar.md
      - flow_cut.md
      - spatial_network.md
      - baselines.md
  - Figures:
      - drives.md
      - benchmarks.md
  - Development:
      - repository/CONTRIBUTING.md
      - development.md
      - architecture.md
      - kernels.md
