"""Whole-body models in the sagittal plane, after Fleischer 2007, chapter 8."""
