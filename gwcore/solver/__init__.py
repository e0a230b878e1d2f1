"""Estimates at one bandwidth, and the search for the best bandwidth.

`model.py` is the way in for an estimate, and `search.py` for a search. Comments give an array's shape by
naming its axes:

    row       a row of the data
    fit       one local fit, which is centred on a row
    col       a row as a neighbour in some fits
    term      a column of the predictors, the intercept among them
    logit     a linear predictor; only the multinomial family has more than one
    column    one of several vectors that are treated alike

"row · logit" is one axis that runs over both. In formulas, X holds the local terms' columns and Z the global
ones', W_i the kernel weights at row i, A each row's information, and S is the hat matrix. `theta` holds a
local fit's coefficients and then any dispersion, `gamma` the global coefficients, and `eta` is the linear
predictor. `trust` is a row's robustness weight.
"""
