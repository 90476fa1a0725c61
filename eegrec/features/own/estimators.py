"""A plug-in's scikit-learn estimator, in a form that reaches the workers."""

import pickle
from functools import lru_cache
from typing import Any, NamedTuple, Self

import cloudpickle

from eegrec.errors import InputError
from eegrec.features.own.code_digest import code_of
from eegrec.features.own.family import explain
from eegrec.features.own.modules import SourceFile, refresh
from eegrec.features.own.portable import Text


def is_estimator(value: Any) -> bool:
    methods = "fit", "get_params"
    return not isinstance(value, type) and all(hasattr(type(value), name) for name in methods)


class Estimator(NamedTuple):
    """It travels as its file's text, or else pickled. Neither is ever stored."""

    name: str
    origin: str
    digest: str  # of its parameters, and of any code of the user's own
    regresses: bool
    content: Text | bytes
    modules: tuple[tuple[str, SourceFile], ...]  # the user's own that it needs, by name

    @classmethod
    def of(cls, name: str, value: Any, origin: str, text: Text | None) -> Self:
        from sklearn.base import clone, is_classifier, is_regressor

        try:
            blank = clone(value)
            regresses, classifies = is_regressor(blank), is_classifier(blank)
            content = text or cloudpickle.dumps(blank)
        except Exception as error:
            raise InputError(
                f"{origin}: {name} raised {explain(error)}; it must follow scikit-learn's rules"
            ) from None
        if not regresses and not classifies:
            raise InputError(f"{origin}: {name} is no classifier or regressor; name another")
        digest, files = code_of(lambda: blank, text.source if text else b"")
        return cls(name, origin, digest, regresses, content, tuple(files.items()))

    @property
    def files(self) -> list[str]:
        """The paths of its code."""
        own = [self.content.path] if isinstance(self.content, Text) else []
        return own + [file.path for _, file in self.modules]

    def fresh(self, seed: int) -> Any:
        """Unfitted, and seeded wherever it has no seed of its own."""
        from sklearn.base import clone

        model = clone(_loaded(self))
        idle = (
            k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
        )
        return model.set_params(**dict.fromkeys(idle, seed))


@lru_cache(16)
def _loaded(estimator: Estimator) -> Any:
    refresh(dict(estimator.modules))
    if isinstance(estimator.content, bytes):
        return pickle.loads(estimator.content)
    return vars(estimator.content.run())[estimator.name]
