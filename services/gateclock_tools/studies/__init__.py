"""The papers' experiments, rerun by the product's own rules: one module for each paper."""
