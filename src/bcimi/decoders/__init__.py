"""The built-in decoders: their parameters, and the parts that those stand for."""

import sys
from typing import Any

from bcimi._moved import serve


class _Pickled:
    """Keeps the fields of a class of release 0.2.0. A decoder turns into today's."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if kind := getattr(self, "successor", None):
            from bcimi.decoders.migration import from_old_pickle

            state, self.__class__ = vars(from_old_pickle(kind, state)), kind
        vars(self).update(state)


def _old_decoder(name: str) -> type:
    return type(name, (_Pickled,), {"successor": getattr(sys.modules["bcimi"], name)})


for _old in ("self_paced", "cued", "cursor", "switch", "window"):
    serve(f"{__name__}.{_old}.decoder", _old_decoder)
for _old in ("commands", "published", "recipe", "tangent"):
    serve(f"{__name__}.self_paced.{_old}", lambda _: _Pickled)
for _old in ("adaptation", "repair", "windows", "cued.features", "switch.features"):
    serve(f"{__name__}.{_old}", lambda _: _Pickled)
serve(f"{__name__}.window.stream", lambda _: _Pickled)
