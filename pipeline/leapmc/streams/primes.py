"""Enough number theory to find the period of a recurrence."""

import math
from collections import Counter
from functools import lru_cache

_SMALL = [n for n in range(2, 200) if all(n % k for k in range(2, n))]
_EFFORT = 2**18


def _is_prime(n: int) -> bool:
    """Miller and Rabin's test, for n with no small factor."""
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    for base in _SMALL[:16]:
        x = pow(base, (n - 1) >> twos, n)
        if x != 1 and all(pow(x, 1 << k, n) != n - 1 for k in range(twos)):
            return False
    return True


def _divisor(n: int) -> int | None:
    """Pollard's rho with Brent's cycle finding, given up after a bounded effort."""
    if (root := math.isqrt(n)) ** 2 == n:
        return root
    for shift in range(1, 20):
        x = saved = 2
        for step in range(1, _EFFORT):
            x = (x * x + shift) % n
            if (divisor := math.gcd(x - saved, n)) > 1:
                break
            saved = saved if step & (step - 1) else x
        else:
            return None
        if divisor < n:
            return divisor
    return None


@lru_cache(maxsize=256)
def factors(n: int) -> Counter[int]:
    """Primes and their exponents. A product of primes that are all above about 2^32 may be left whole."""
    if n == 1:
        return Counter()
    for prime in _SMALL:
        if n % prime == 0:
            return Counter([prime]) + factors(n // prime)
    divisor = None if _is_prime(n) else _divisor(n)
    return Counter([n]) if divisor is None else factors(divisor) + factors(n // divisor)


def order_bound(modulus: int, size: int) -> Counter[int]:
    """The factors of a multiple of the period of any invertible affine recurrence of this order."""
    bound: Counter[int] = Counter()
    for prime, exponent in factors(modulus).items():
        bound += Counter({prime: exponent + size})
        cyclotomic: dict[int, int] = {}  # p^k - 1 is the product of these over the divisors of k
        for k in range(1, size + 1):
            cyclotomic[k] = (prime**k - 1) // math.prod(value for j, value in cyclotomic.items() if k % j == 0)
            bound += factors(cyclotomic[k])
    return bound
