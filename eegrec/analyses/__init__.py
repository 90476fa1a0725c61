"""One folder for each question that a recipe can ask of the stores. `analysis` is their seam."""
