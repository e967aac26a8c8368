"""Preprocessing: statistical inefficiency, equilibration, subsampling and observables."""
