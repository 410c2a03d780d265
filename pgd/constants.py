"""Physical constants, with the model's values."""

GRAVITY = 9.80665  # m s-2
EARTH_RADIUS = 6371229.0  # m; the model's Earth is a sphere, with no datum shift
METRES_PER_DEGREE = EARTH_RADIUS * 0.017453292519943295  # along a meridian
LAPSE_RATE = 0.0065  # K m-1
TRIPLE_POINT = 273.16  # K
SEA_ICE_TEMPERATURE = 271.23  # K; default of TMERGL
UNDEFINED = 1e20  # what SURFEX writes where a field has no value (XUNDEF)
