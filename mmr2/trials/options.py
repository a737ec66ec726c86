"""The options of a study that bear on a trial. They are declared with the study's."""

DESIGN_OPTIONS = ("environment", "random", "factor", "covariate", "weights", "by", "transform")
