"""Estimators for scikit-learn, in place of pyRiemann's and nilearn's classes of the same names.

In each, `n_jobs` is the number of goroutines; None or a negative number means one per processor.
"""

from ._connectivity import ConnectivityMeasure
from ._covariances import Covariances
from ._mdm import MDM
from ._tangent_space import TangentSpace

__all__ = ["MDM", "ConnectivityMeasure", "Covariances", "TangentSpace"]

# A pickle names a class by its module, which must be one that stays.
for _name in __all__:
    globals()[_name].__module__ = __name__
