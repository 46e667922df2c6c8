"""The terms of the energy, one per file. Nothing else in the solver knows which there are."""

from ...case.model import Model
from .contact import Contact
from .dipolar import Dipolar
from .kernel import KernelTerm
from .kinetic import Kinetic
from .lhy import LeeHuangYang, MixtureLeeHuangYang
from .nonlinearity import NonlinearityTerm
from .one_body import Coupling, Detuning, Rabi, SpinOrbit, Twist, Velocity
from .popov import PopovField
from .potential import External
from .rotation import Rotation
from .spin import LinearZeeman, QuadraticZeeman, Spin
from .spin_dipolar import AveragedSpinDipolar, SpinDipolar
from .term import Term

_KINDS: tuple[type[Term], ...] = (
    Kinetic,
    External,
    Contact,
    Rabi,
    Detuning,
    LeeHuangYang,
    MixtureLeeHuangYang,
    Dipolar,
    Rotation,
    SpinOrbit,
    Spin,
    QuadraticZeeman,
    LinearZeeman,
    AveragedSpinDipolar,
    SpinDipolar,
    NonlinearityTerm,
    KernelTerm,
    Velocity,
    Coupling,
    Twist,
    PopovField,
)


def terms_of(model: Model) -> tuple[Term, ...]:
    return tuple(kind(model) for kind in _KINDS if kind.is_in(model))
