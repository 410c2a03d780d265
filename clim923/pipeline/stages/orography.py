"""Step 1: from cell values, and perhaps an imported surface, to the coast and the final orography."""

from pathlib import Path

import numpy as np

from clim923.inputs.catalogue import inputs_of
from clim923.inputs.existing_files import Orography, read_orography
from clim923.inputs.notes import points
from clim923.pipeline.stages.base import Fields, Stage
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError
from steps.anisotropy import principal_direction
from steps.bounds import bounded, with_sea_values
from steps.extension import extend
from steps.fit import fit_orography, is_fitted
from steps.land_fraction import fraction_within_mask, is_land, urban_on_land
from steps.orography import envelope
from steps.roughness import orographic_roughness
from steps.smoothing import smooth


class OrographyStage(Stage):
    """After ``constants``, ``result`` holds the surface with its E zone."""

    result: Orography
    imported: Orography | None = None
    _earlier: "OrographyStage | None" = None

    def plan(self, neworog: Path | None, earlier: "OrographyStage | None") -> None:
        """Check the settings against the inputs."""
        roughness = self.settings.roughness
        if self.inputs.is_legacy("z0_orographic"):
            if roughness.method == "surfex":
                raise InputError(
                    "roughness.method is surfex, which e923's relief files cannot give. "
                    "Add --orography or --pgd, or choose e923 or stdev."
                )
            if roughness.smoothing or self.settings.orography.smoothing:
                self.notes.add(
                    "Step 1: NLISSZ and NLISSR use the five-point smoother of fa_sfx2clim, "
                    "since the weights of e923's own are not published."
                )
        self._plan_import(neworog, earlier)

    def _plan_import(self, neworog: Path | None, earlier: "OrographyStage | None") -> None:
        """Settle what LNORO imports: the result of an earlier run, as in tactus, or else a file."""
        options = self.settings.orography
        if options.import_height is False or not (options.import_height or options.import_final or neworog):
            return
        if earlier and options.import_height and options.import_kind != "pgd":
            self._earlier = earlier
            self._check_zone(earlier.domain.extended_shape, "the first run of step 1")
            return
        if neworog is None:
            raise InputError(
                "LNORO (orography.import_height) asks to import the orography, but there is no file Neworog. "
                "Give a clim or PGD file with --neworog."
            )
        self.imported = imported = read_orography(neworog, self.domain)
        kind = "pgd" if imported.from_pgd else "clim"
        if options.import_kind not in ("auto", kind):
            raise InputError(
                f"{neworog} is a {'PGD' if imported.from_pgd else 'clim'} file, against what LIPGD "
                f"(orography.import_kind) says. Set LIPGD={'.TRUE.' if imported.from_pgd else '.FALSE.'}"
            )
        if options.import_mask and imported.mask is None:
            raise InputError(f"{neworog} has no SURFIND.TERREMER, which LNLSM imports. Set LNLSM=.FALSE.")
        if options.import_final and imported.only_spectral:
            raise InputError(f"{neworog} has no SURFGEOPOTENTIEL, which NLISSP=1 needs. Set NLISSP=0.")
        if imported.extended.shape != self.domain.shape:
            self._check_zone(imported.extended.shape, str(neworog), imported.only_spectral)

    def _check_zone(self, shape: tuple[int, ...], owner: str, is_final: bool = False) -> None:
        if (is_final or self.settings.orography.import_final) and shape != self.domain.extended_shape:
            raise InputError(
                f"The orography of {owner} is to be final, but it has {shape[::-1]} points with its E zone "
                f"and the build {self.domain.extended_shape[::-1]}. Give the same NDLON and NDGLG."
            )

    def constants(self, fields: Fields) -> Fields:
        inputs, options = self.inputs, self.settings.orography
        if self._earlier:
            self.imported = self._earlier.result
        values = inputs.get(["land_fraction"], {})
        fraction = bounded("land_fraction", values["land_fraction"])
        land = own_land = is_land(fraction)
        weight = fraction  # of the envelope
        if self.imported and self.imported.mask is not None and options.import_mask:
            weight, land = self.imported.mask, is_land(self.imported.mask)
            fraction = self._beside_imported_mask(fraction, land)
        coast = {"land_fraction": fraction, "land_sea_mask": land.astype(float)}
        values |= inputs.get(inputs_of(1)[1:], coast)

        relief = {
            "orography_stdev": np.maximum(values["orography_stdev"], 0.0),
            "anisotropy": bounded("anisotropy", values["anisotropy"]),
            "direction": principal_direction(values["direction"]),
            "urban_fraction": urban_on_land(values["urban_fraction"], fraction),
        }
        relief |= with_sea_values(
            {name: relief[name] for name in relief if not inputs.is_legacy(name)}, ~land
        )
        rough_land = own_land if inputs.is_legacy("z0_orographic", "land_fraction") else land
        roughness = self.settings.roughness
        length = orographic_roughness(
            values["z0_orographic"], rough_land, roughness.factor, roughness.smoothing
        )

        mean = values["orography"]
        if self.imported and self.imported.mean is not None:
            mean = self.imported.mean
        extended = self._final_height(mean, relief["orography_stdev"], weight, fraction, land)
        fitted = is_fitted(self.domain, "plain" if self._imports_final else options.fit)
        label = self.imported.label if self.imported else "the first run of step 1"
        self.result = Orography(label, extended, coast["land_sea_mask"], mean, fitted=fitted)
        heights = {"orography": extended[: self.domain.ny, : self.domain.nx].copy(), "orography_mean": mean}
        return coast | relief | heights | {"z0_orographic": length, "z0": length}

    @property
    def _imports_final(self) -> bool:
        return bool(self.imported and (self.settings.orography.import_final or self.imported.only_spectral))

    def _beside_imported_mask(self, fraction: Floats, land: Booleans) -> Floats:
        count = int((is_land(fraction) != land).sum())
        if not self.inputs.is_legacy("land_fraction"):
            if count:
                self.notes.add(f"Step 1: the land fraction follows the imported mask at {points(count)}.")
            return fraction_within_mask(fraction, land)
        if count:
            self.notes.warn(
                f"Step 1: the imported mask contradicts the land fraction at {points(count)}. As in e923, "
                "fractions, sub-grid orography and roughness keep the old coast. --pgd gives one coastline."
            )
        return fraction

    def _final_height(
        self, mean: Floats, stdev: Floats, weight: Floats, fraction: Floats, land: Booleans
    ) -> Floats:
        options, domain, imported = self.settings.orography, self.domain, self.imported
        if imported is None:
            target = smooth(envelope(mean, stdev, weight, options.envelope), land, options.smoothing)
        else:
            has_envelope = imported.from_pgd and not self._imports_final
            self._warn_of_ignored_keys(
                0 if has_envelope else int((stdev * weight > 0).sum()), int(land.sum())
            )
            if self._imports_final:
                widths = [
                    (0, full - own)
                    for full, own in zip(domain.extended_shape, imported.extended.shape, strict=True)
                ]
                return fit_orography(np.pad(imported.extended, widths), fraction, domain, "plain")
            target = envelope(
                imported.extended[: domain.ny, : domain.nx], stdev, weight, options.envelope * has_envelope
            )
        if not land.any() and self.inputs.is_legacy("orography"):
            return np.zeros(domain.extended_shape)
        share = extend(fraction_within_mask(fraction, land), domain)
        return fit_orography(
            extend(target, domain), share, domain, options.fit, options.truncation, options.sea_weight
        )

    def _warn_of_ignored_keys(self, without_envelope: int, land: int) -> None:
        options = self.settings.orography
        if options.envelope and without_envelope and not self._earlier:
            self.notes.warn(
                "Step 1: as in e923, an orography imported from a clim file, or with NLISSP=1, gets no "
                f"envelope: FENVN is lost at {points(without_envelope)}."
            )
        if options.smoothing and land:
            self.notes.warn(
                "Step 1: as in e923, an imported orography is not smoothed: "
                f"NLISSR has no effect at {points(land, 'land')}."
            )
