"""Steps 2 and 4, on the ground, and 8 and 9, above it."""

from clim923.inputs.catalogue import inputs_of
from clim923.pipeline.stages.base import Fields, Stage, in_blocks
from steps import atmosphere, vegetation
from steps.soil import soil_fields


class SoilStage(Stage):
    """Step 2."""

    def constants(self, fields: Fields) -> Fields:
        return soil_fields(
            fields, self.inputs.get(inputs_of(2), fields), self.settings.surface.min_vegetation
        )


class VegetationStage(Stage):
    """Step 4."""

    def month(self, month: int, fields: Fields) -> Fields:
        if "z0_vegetation" in fields:
            if self.inputs.is_legacy(*inputs_of(4)):
                self.notes.warn(
                    "Step 4 has run on these fields before. As in e923, vegetation is added to their albedo "
                    "and roughness a second time. Start from the files of step 3."
                )
            else:
                fields = {**fields, **vegetation.before_vegetation(fields)}
        return in_blocks(self._rule, self.domain.shape, fields, self.inputs.get(inputs_of(4), fields, month))

    def _rule(self, fields: Fields, values: Fields) -> Fields:
        if not self.inputs.is_legacy("lai", "stomatal_resistance"):
            resistance = vegetation.resistance_in_leaf(values["stomatal_resistance"], values["lai"])
            values = {**values, "stomatal_resistance": resistance}
        return vegetation.vegetation_fields(fields, values, self.cover_options)


class AtmosphereStage(Stage):
    """Steps 8 and 9."""

    def month(self, month: int, fields: Fields) -> Fields:
        step = self.settings.run.step
        rule = atmosphere.ozone_fields if step == 8 else atmosphere.aerosol_fields
        return rule(self.inputs.get(inputs_of(step), fields, month))
