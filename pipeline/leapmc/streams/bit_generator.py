"""A block of the default stream as a NumPy bit generator."""

import ctypes
from functools import cache
from typing import Annotated, Any, Self

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from pydantic import Field

from leapmc.inputs.numbers import Whole
from leapmc.inputs.spec import Spec
from leapmc.streams.addresses import SAMPLES, SEEDS, STREAMS, position
from leapmc.streams.mcg128 import MODULUS, MULTIPLIER


class _Address(Spec):
    seed: Annotated[Whole, Field(lt=SEEDS)]
    stream: Annotated[Whole, Field(lt=STREAMS)]
    sample: Annotated[Whole, Field(lt=SAMPLES)]
    draw: Annotated[Whole, Field(lt=2**64)]


def _advance(_: Any, pointer: Any) -> Any:
    """Step the 128-bit state at `pointer`, count the draw in the word after it, and return the top 64 bits."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        state = builder.bitcast(args[0], wide.as_pointer())
        product = builder.mul(builder.load(state, align=8), wide(MULTIPLIER))
        builder.store(product, state, align=8)
        count = builder.gep(builder.bitcast(args[0], word.as_pointer()), [word(2)])
        builder.store(builder.add(builder.load(count), word(1)), count)
        return builder.trunc(builder.lshr(product, wide(64)), word)

    return types.uint64(types.voidptr), generate


@cache
def _callbacks() -> tuple[Any, ...]:
    """NumPy's next_uint64, next_uint32, next_double and next_raw."""
    advance: Any = intrinsic(_advance)
    word = numba.cfunc(types.uint64(types.voidptr))(lambda state: advance(state))
    half = numba.cfunc(types.uint32(types.voidptr))(lambda state: advance(state) >> 32)
    double = numba.cfunc(types.float64(types.voidptr))(lambda state: ((advance(state) >> 12) + 0.5) * 2.0**-52)
    return word, half, double, word


class BitGenerator(np.random.BitGenerator):
    """The block of one sample, for `numpy.random.Generator` and SciPy. `random()` gives the draws that a job would.

    A block holds 2^32 draws. A `SeedSequence` in place of the seed, as in `spawn`, picks a block at random.
    """

    def __init__(self, seed: int | np.random.SeedSequence = 0, stream: int = 0, sample: int = 0, draw: int = 0) -> None:
        sequence = None
        if isinstance(seed, np.random.SeedSequence):
            sequence, (first, second) = seed, seed.generate_state(2, np.uint64).tolist()
            seed, stream, sample = first % SEEDS, first // SEEDS % STREAMS, second % SAMPLES
        self._words = np.zeros(3, np.uint64)  # NumPy keeps its address, so it is only ever written in place
        self._move(_Address(seed=seed, stream=stream, sample=sample, draw=draw))
        super().__init__(sequence or np.random.SeedSequence(self._position - self._address.draw))
        locate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )
        table = (ctypes.c_void_p * 5).from_address(locate(self.capsule, b"BitGenerator"))  # NumPy's bitgen_t
        table[:] = [self._words.ctypes.data, *(callback.address for callback in _callbacks())]

    def _move(self, address: _Address) -> None:
        self._address = address
        self._position = position(address.seed, address.stream, address.sample, address.draw)
        state = pow(MULTIPLIER, self._position - 1, MODULUS)
        self._words[:] = np.array([state % 2**64, state >> 64, address.draw], dtype=np.uint64)

    @property
    def state(self) -> Any:
        """The address of the next draw."""
        return {"bit_generator": type(self).__name__, "state": dict(self._address) | {"draw": int(self._words[2])}}

    @state.setter
    def state(self, value: Any) -> None:
        with self.lock:
            self._move(_Address.parse(value["state"]))

    def advance(self, draws: int) -> Self:
        with self.lock:
            self._move(self._address.replace(draw=int(self._words[2]) + draws))
        return self

    def jumped(self, jumps: int = 1) -> Self:
        """At the same draw of a later sample's block."""
        now = self.state["state"]
        return type(self)(**now | {"sample": now["sample"] + jumps})

    def __reduce__(self) -> Any:
        return type(self), (self.seed_seq,), self.state

    def __setstate__(self, state: Any) -> None:
        self.state = state
