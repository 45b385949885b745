site_name: gateclock
site_description: An electricity market operator that runs on a laptop and is built like a real one
use_directory_urls: false # So that site/index.html also opens from the disk.
exclude_docs: scripts/
hooks: [docs/scripts/hooks.py]
extra_css: [style.css]
extra: {generator: false}

theme:
  name: material
  font: false # The site needs no internet.
  icon: {logo: material/clock-outline}
  palette: {primary: custom}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

plugins: [search]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here:
      - What gateclock is: index.md
      - Watch a live market: live.md
      - Run a load test: load-test.md
      - Give a demonstration: demo.md
      - From a spreadsheet to a report: tutorial.md
      - One hour, by hand: example.md
  - How do I:
      - Use my own files: files.md
      - Write a strategy: strategies.md
      - Write a contract: own-contract.md
      - Trade from outside: participants.md
      - Read the results: results.md
      - Compare many runs: analysis.md
      - Train an agent: learning.md
      - Simulate a real year: real-year.md
      - Use real data: real-data.md
      - Rerun a paper: studies.md
      - Teach a class: classroom.md
      - Operate a market: operations.md
      - Survive a server's loss: failover.md
      - Upgrade: upgrading.md
      - Contribute: contributing.md
      - Add a kind of market: new-market.md
  - The rules:
      - Markets: market-rules.md
      - Block and complex orders: orders.md
      - Plants: plants.md
      - Central commitment: commitment.md
      - The grid: grid.md
      - Contracts and payments: contracts.md
      - Simulated traders: traders.md
      - Clearing: clearing.md
  - Reference:
      - Glossary: glossary.md
      - Commands: commands.md
      - Python: python.md
      - Scenario keys: scenario.md
      - Tables of a run: tables.md
      - Soak tests: soak.md
      - Benchmarks: benchmarks.md
      - Bus protocol: bus.md
      - Architecture: architecture.md
