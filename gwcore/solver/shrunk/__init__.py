"""The shrunk local model: y_i = a + u_0(i) + Σ_k (b_k + u_k(i))·x_ik + e_i, on standardised data.

Given the variances of its parts, everything is normal. `prior.py` says what those variances may be,
`sampling.py` draws the ones that suit the data, and `posterior.py` averages over the draws. `response.py`
puts counts and proportions on the scale of their link, `borrowing.py` learns a prior for b from other
provinces, and `estimate.py` joins these steps. docs/shrunk-model.md has the method.
"""
