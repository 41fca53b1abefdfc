"""Every model, by family. `parts` and `learned` hold what several families share."""
