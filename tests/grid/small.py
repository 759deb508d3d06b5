"""A four-bus case written for these tests, and a way to compare networks."""

import io
from dataclasses import asdict, replace

import numpy as np
from scipy.io import savemat

CASE = """function mpc = small
% A ring of four buses, near Malmö
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
\t10\t3\t0\t0\t0\t0\t1\t1\t0\t230\t1\t1.1\t0.9;
\t20\t2\t40\t10\t0\t0\t1\t1\t0\t230\t1\t1.1\t0.9;
\t7\t1\t60.5\t20\t0\t5\t2\t1\t0\t230\t1\t1.05\t0.95;
\t40\t1\t30\t-5\t0\t0\t2\t1\t0\t230\t1\t1.1\t0.9;
];
mpc.gen = [
\t10\t0\t0\t80\t-80\t1\t100\t1\t150\t10;
\t20\t0\t0\tInf\t-Inf\t1\t100\t1\t90\t0;
];
mpc.branch = [
\t10\t20\t0.01\t0.06\t0.02\t120\t0\t0\t0\t0\t1\t-360\t360;
\t20\t7\t0.02\t0.08\t0.02\t0\t0\t0\t0\t0\t1\t0\t0;
\t7\t40\t0\t0.05\t0\t80\t0\t0\t0.98\t2\t1\t0\t20;
\t40\t10\t0.01\t0.07\t0.03\t1e10\t0\t0\t0\t0\t1\t-30\t400;
];
mpc.gencost = [
\t2\t0\t0\t3\t0.02\t20\t100\t0\t0\t0;
\t1\t0\t0\t3\t0\t0\t40\t800\t90\t2300;
];
mpc.bus_name = {'North'; 'it''s 50% [east]'; "South"; 'West'};
"""
DC_LINE = "mpc.dcline = [10 7 1 0 0 0 0 1 1 -20 30 -1 2 -3 4 0.5 0.01];\n"


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def assert_same(network, other):
    """But for names and other attributes."""
    np.testing.assert_equal(*(asdict(replace(each, attributes={})) for each in (network, other)))
