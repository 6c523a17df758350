"""Writes the binary fixtures, with numpy and scipy. Each holds the same 2x3 matrix."""
import numpy as np
from scipy import io, sparse

A = np.array([[1, -2, 0], [4, 0, 6]])
F = A.astype(float)
for name, a in dict(f8=F, f4=A.astype("f4"), i8=A, i1=A.astype("i1"), big=A.astype(">f8"), fortran=np.asfortranarray(F)).items():
    np.save(name + ".npy", a)
np.save("bad-complex.npy", F * 1j)
np.save("bad-object.npy", A.astype(object))
np.save("bad-cube.npy", np.zeros((2, 2, 2)))
np.savez_compressed("several.npz", B=np.arange(3.0), A=F)
io.savemat("v4.mat", dict(B=1.0, A=F), format="4")
io.savemat("v6.mat", dict(A=F))
io.savemat("v7.mat", dict(note="text", z=1j, cells=np.array([1, "a"], dtype=object), A=F), do_compression=True)
io.savemat("int16.mat", dict(A=A.astype("i2")))
io.savemat("single.mat", dict(A=A.astype("f4")))
io.savemat("sparse.mat", dict(A=sparse.csc_matrix(F)))
io.savemat("struct.mat", dict(sys=dict(name="plant", A=F, inner=dict(k=2.0))))
t = np.arange(5) / 10
io.savemat("vectors.mat", dict(y=2 * t, x=t, tout=t, Ts=0.1))
