site_name: Orograph
site_description: Turn an elevation model into a checked graph of its landforms.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    primary: blue grey
    accent: deep orange

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Coming from another tool: coming-from.md
  - How-to guides:
      - Watersheds for a list of gauges: guides/gauges.md
      - Your own data in the graph: guides/own-data.md
      - Lidar with roads and culverts: guides/culverts.md
      - Peaks by prominence: guides/peaks.md
      - Lakes under rain: guides/lakes.md
      - Craters and seamounts: guides/craters.md
      - River steepness: guides/steepness.md
      - A mesh for a flood model: mesh.md
      - Tiles too large for memory: guides/tiles.md
      - A folder of lidar points: guides/survey.md
      - An application on Neo4j: guides/application.md
      - Cypher recipes: recipes.md
  - Concepts:
      - The graph in pictures: concepts.md
      - Landforms: landforms.md
      - Drainage: drainage.md
      - Depressions and mounts: nested.md
      - Watersheds: watersheds.md
      - Rivers, valleys and passes: rivers.md
      - Attachments: attachments.md
      - Methods: methods.md
      - TINs and point clouds: tins.md
      - The five papers: papers.md
  - Reference:
      - Using the commands: commands.md
      - Every option: reference/options.md
      - Python: reference/python.md
      - Questions and checks: reference/questions.md
      - Schema: schema.md
      - Points, lines and polygons: vectors.md
      - Reading files: reading.md
      - Exports: exports.md
      - Explorer: explorer.md
      - Stores: stores.md
      - Neo4j: neo4j.md
      - Linux, macOS and Windows: systems.md
      - Limits: limits.md
  - Accuracy and speed:
      - Accuracy: accuracy.md
      - Speed: performance.md
  - Architecture: architecture.md
