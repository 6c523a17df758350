"""The arithmetic of the scheme bgv, written from docs/protocol.md.

A polynomial is a numpy array of Python integers, which cannot overflow.
"""
import numpy as np

N, T = 4096, 1 << 44
FRESH_BYTES = 54304
REVERSED = np.array([int(f"{i:012b}"[::-1], 2) for i in range(N)])


class Prime:
    def __init__(self, value, root):
        self.value, self.bits = value, value.bit_length()
        self.size = N * self.bits // 8
        self.roots = np.array([pow(root, int(i), value) for i in REVERSED], object)
        self.inverse_roots = np.array([pow(r, -1, value) for r in self.roots], object)

    def values(self, f):
        """Turn coefficients into values."""
        for m in (1 << level for level in range(12)):
            f = f.reshape(m, 2, -1)
            x, y = f[:, 0], f[:, 1] * self.roots[m:2 * m, None] % self.value
            f = np.stack([x + y, x - y], axis=1)
        return f.reshape(N) % self.value

    def coefficients(self, f):
        """Turn values into coefficients."""
        for m in (1 << level for level in reversed(range(12))):
            f = f.reshape(m, 2, -1)
            x, y = f[:, 0], f[:, 1]
            f = np.stack([x + y, (x - y) * self.inverse_roots[m:2 * m, None] % self.value], axis=1)
        return f.reshape(N) * pow(N, -1, self.value) % self.value

    def pack(self, f):
        bits = np.unpackbits(f.astype("<u8").view(np.uint8), bitorder="little").reshape(N, 64)
        return np.packbits(bits[:, :self.bits], bitorder="little").tobytes()

    def unpack(self, data):
        bits = np.unpackbits(np.frombuffer(data, np.uint8, self.size), bitorder="little").reshape(N, self.bits)
        f = np.packbits(np.pad(bits, ((0, 0), (0, 64 - self.bits))), bitorder="little").view("<u8").astype(object)
        if f.max() >= self.value:
            raise ValueError("a value is not below its prime")
        return f


Q, P = Prime(2**60 - 16383, 429945184819996456), Prime(2**46 - 507903, 27524010277911)


def centre(f, modulus):
    return (f + modulus // 2) % modulus - modulus // 2


def mix(a, b, c, d):
    """ChaCha's quarter round, on four rows of words at once."""
    def rotate(x, n):
        return x << n | x >> 32 - n

    for first, second in (16, 12), (8, 7):
        a = a + b
        d = rotate(d ^ a, first)
        c = c + d
        b = rotate(b ^ c, second)
    return a, b, c, d


def stream(seed):
    """Yield ChaCha8Rand's numbers."""
    key = np.frombuffer(seed, "<u4")
    while True:
        start = np.zeros((16, 16), "<u4")  # by word, then by block
        start[:4] = [[0x61707865], [0x3320646e], [0x79622d32], [0x6b206574]]
        start[4:12], start[12] = key[:, None], range(16)
        a, b, c, d = start.reshape(4, 4, 16)
        for _ in range(4):
            a, b, c, d = mix(a, b, c, d)
            a, b, c, d = mix(a, b[[1, 2, 3, 0]], c[[2, 3, 0, 1]], d[[3, 0, 1, 2]])
            b, c, d = b[[3, 0, 1, 2]], c[[2, 3, 0, 1]], d[[1, 2, 3, 0]]
        words = np.concatenate([a, b + start[4:8], c + start[8:12], d]).astype("<u4")
        out = words.reshape(16, 4, 4).transpose(1, 0, 2).reshape(256)
        yield from out[:248].view("<u8").tolist()
        key = out[248:]


def expand(seed):
    """Return the values of a, modulo q and modulo p."""
    numbers, a = stream(seed), {}
    for prime in Q, P:
        kept = (x for n in numbers if (x := n % (1 << prime.bits)) < prime.value)
        a[prime] = np.array([next(kept) for _ in range(N)], object)
    return a


def parse(ciphertext):
    """Return (b, a) for each prime, or raise ValueError."""
    if not isinstance(ciphertext, bytes) or len(ciphertext) != FRESH_BYTES:
        raise ValueError(f"a ciphertext is {FRESH_BYTES} bytes of bin")
    a = expand(ciphertext[-32:])
    return {Q: (Q.unpack(ciphertext), a[Q]), P: (P.unpack(ciphertext[Q.size:]), a[P])}


class Layout:
    def __init__(self, rows, signals, columns, h, w):
        """Raise ValueError unless the layout is valid."""
        if not (1 <= h <= rows <= 1024 and 1 <= w <= signals <= 1024 and 1 <= columns <= 64 and h * w <= N):
            raise ValueError("the layout breaks a limit")
        self.rows, self.columns, self.h, self.w, self.sharing = rows, columns, h, w, N // (h * w)
        self.across, self.down, self.groups = -(-signals // w), -(-rows // h), -(-columns // self.sharing)
        request = (self.down + self.groups) * self.across * FRESH_BYTES
        reply = self.groups * self.down * 2 * Q.size + 8 * rows * columns
        if self.across > 32 or max(request, reply) + 1024 > 4 << 20:
            raise ValueError("the layout has too many tiles")

    def results(self, g, d):
        """Return the coefficients that hold results, in one entry of a reply."""
        columns, rows = min(self.sharing, self.columns - g * self.sharing), min(self.h, self.rows - d * self.h)
        return [(c * self.h + i + 1) * self.w - 1 for c in range(columns) for i in range(rows)]


def multiply(layout, gains, request):
    """Return the reply's ciphertexts, for parsed gains and a parsed request."""
    reply, across = [], layout.across
    for g in range(layout.groups):
        for d in range(layout.down):
            f = {Q: [0, 0, 0], P: [0, 0, 0]}
            for tile, signals in zip(gains[d * across:][:across], request[g * across:][:across]):
                for prime, sums in f.items():
                    (b, a), (b2, a2) = tile[prime], signals[prime]
                    f[prime] = [sums[0] + b * b2, sums[1] + b * a2 + a * b2, sums[2] + a * a2]
            f0, f1, f2 = map(switch_down, f[Q], f[P])
            constants = Q.coefficients(f0)[layout.results(g, d)]
            reply.append(Q.pack(f1) + Q.pack(f2) + constants.astype("<u8").tobytes())
    return reply


def switch_down(modulo_q, modulo_p):
    rho = centre(P.coefficients(modulo_p * pow(T, -1, P.value) % P.value), P.value)
    return (modulo_q - T * Q.values(rho)) * pow(P.value, -1, Q.value) % Q.value
