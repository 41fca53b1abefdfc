"""Samples on their way into and out of trials: checked, captured, held, labelled and cut up."""
