"""Appendix B of D'Anjou and Coish as printed, in plain NumPy, with the paper's symbols."""

import numpy as np
from scipy.special import erf, erfc


def densities(psi, r, gamma, tau_b, n):
    """P(ψ|−) and P(ψ|+)."""
    sigma = (r * tau_b) ** -0.5
    root = np.sqrt(2) * sigma
    p_m, p_p = (np.exp(-(((psi - phi) / root) ** 2)) / (root * np.sqrt(np.pi)) for phi in (-1, 1))
    q_m, q_p = (erfc((phi - psi) / root) / 2 for phi in (-1, 1))

    def h(alpha):
        front = np.exp(alpha**2 * tau_b / (8 * r) - alpha * tau_b * (psi + 1) / 2) / 2
        shift = alpha / (2 * r)
        return front * (erf((psi + 1 - shift) / root) - erf((psi - 1 - shift) / root))

    def g(count, u):
        return (1 - u**count) / (1 - u)

    def dg(count, u):
        return (u * (1 - u**count) - count * u**count * (1 - u)) / (1 - u) ** 2

    e_g, e_1, e_d = np.exp(-gamma * tau_b), np.exp(-tau_b), np.exp(-(gamma - 1) * tau_b)
    d_if = (gamma * (1 - e_1) - (1 - e_g)) / (gamma - 1)
    d_i, d_f = gamma * (1 - e_d) / (gamma - 1), 1 - e_1
    h_1, h_g = h(1), h(1 - gamma)
    big_1, big_g = q_m - e_1 * q_p - h_1, q_m - q_p / e_d - h_g
    p_if = tau_b / (2 * d_if) * (h_1 - e_g * h_g)
    q_if = (big_1 - e_g / (1 - gamma) * big_g) / d_if
    p_i, q_i = gamma * tau_b / (2 * d_i) * e_d * h_g, gamma / ((1 - gamma) * d_i) * e_d * big_g
    p_f, q_f = tau_b / (2 * d_f) * h_1, big_1 / d_f

    def f_1(a):
        b_m = (q_p * a) ** (n - 2) * dg(n - 1, q_m / (q_p * a))
        b_p = q_m ** (n - 2) * dg(n - 1, q_p * a / q_m)
        b_if = q_m ** (n - 2) * g(n - 1, q_p * a / q_m)
        return a * q_i * q_f * (b_m * p_m / q_m + b_p * p_p / q_p + b_if * (p_i / q_i + p_f / q_f))

    def f_2(a):
        c_m = q_p ** (n - 1) * dg(n, q_m * a / q_p)
        c_p = (q_m * a) ** (n - 1) * dg(n, q_p / (q_m * a))
        c_i = q_p ** (n - 1) * g(n, q_m * a / q_p)
        return q_i * (c_m * p_m / q_m + c_p * p_p / q_p + c_i * p_i / q_i)

    minus = n * q_m ** (n - 1) * p_m
    same_bin = d_if * g(n, e_g) * q_m ** (n - 1) * q_if * ((n - 1) * p_m / q_m + p_if / q_if)
    two_bins = d_i * d_f / (1 - e_g) * (f_1(e_1) - e_g**n * f_1(1 / e_d))
    unfinished = d_i * d_f * e_1**n / (1 - e_1) * f_2(e_d)
    return minus, same_bin + two_bins + unfinished + e_g**n * minus
