"""Samples on their way into and out of trials: captured, held, labelled and cut into chunks."""
