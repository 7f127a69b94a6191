"""What every Cobaya component of this package shares."""

from collections.abc import Iterator
from contextlib import contextmanager

from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory

from .errors import InputError


class Component(Theory):
    @contextmanager
    def input_errors_logged(self) -> Iterator[None]:
        """Cobaya prints a LoggedError as one line and stops; other errors it may swallow."""
        try:
            yield
        except InputError as error:
            raise LoggedError(self.log, "%s", error) from None

    def initialize_with_provider(self, provider: Provider) -> None:
        is_first_call = self.provider is None
        super().initialize_with_provider(provider)
        # One component speaks for all, so that a run warns once.
        ours = [c for c in provider.model.components if isinstance(c, Component)]
        if is_first_call and self is ours[0]:
            self._warn_if_supernovae_overlap(provider)

    def _warn_if_supernovae_overlap(self, provider: Provider) -> None:
        likelihoods = provider.model.likelihood
        names = [name for name, like in likelihoods.items() if "SN" in like.type_list]
        if len(names) > 1:
            self.mpi_warning(
                "%s are in one run. Supernova compilations share supernovae, so these would "
                "count twice and the errors would be too small. Keep one, unless you know "
                "that they are independent.",
                " and ".join(names),
            )
