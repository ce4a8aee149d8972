"""Every threshold of the screening of gauges, each with its reason. Strains are in microstrain."""

# What is worth saying
DOUBTFUL_SHARE = 0.01  # of a result: about what a sound creep test can promise
DOUBTFUL_MICROSTRAIN = 3.0  # a sound gauge wanders as much, however small the result
SIGMAS = 6.5  # white noise passes this once in ten thousand million readings
CLEARLY = 0.3  # a remainder under this share of an effect leaves no other account of it

# 1. Each channel alone
ANY_WIRE_HZ = (100.0, 10_000.0)  # wider than any maker's range
ANY_MICROSTRAIN = 50_000.0  # beyond any gauge on concrete; loggers write 99999 for "no value"
OVERTONE_SHARE = 0.04  # creep between two readings moves a frequency less
OVERTONE_SHARE_JACKED = 0.2  # a loading lowers the frequency by up to this
STEADY_SHARE = 0.01  # a wire that is read, on any overtone, repeats itself as closely
LONG_HOLE_READINGS = 100  # a loading may have passed unseen
LEAST_REPEATS = 4  # a fine readout repeats itself by chance, but not so often
LONE_REPEATS = 48  # the same with no neighbour to show that it should have moved
STUCK_SHARE = 0.99  # of days of readings at one value: the air alone moves a live gauge more
NOISY_FACTOR = 3.0  # over its neighbours and its own past: it then spoils the mean of three
NOISY_MICROSTRAIN = 2.0  # less does no harm
NOISY_READINGS = 48  # a burst of interference is over sooner
HAND_NOISE = 4.0  # half a division of a usual hand gauge
ANY_TEMPERATURE_C = (-50.0, 150.0)  # beyond it a thermistor is open or shorted
THERMISTORS_APART_C = 2.0  # four times their tolerance. Half the day's swing is added

# 2. Steps
LEAST_STEP = 8.0  # moves the mean of three gauges by 0.5 % of a usual strain
LEAST_SPIKE = 15.0  # real noise has long tails, and one reading weighs little
HABIT_FACTOR = 2.5  # a step is so much larger than the gauge's own largest 1 % of movements
STRAY_READINGS = 4  # a step that is undone within so many readings was a spike
UNEVEN_SHARE = 0.25  # sound gauges differ by this much of a movement that they share
RATE_FACTOR = 2.0  # creep between two readings is within this of its rate on either side
MICROSTRAIN_PER_C = 12.0  # the most that heat gives: steel warms at once, and concrete lags
MOST_UNSEEN_HEAT = 200.0  # about 17 degC between two readings, where no thermometer tells
LEAST_JACKING = 0.003  # of the load: below it a cell shows noise and creep
MOST_REJACK = 0.1  # of the load: nobody changes it by more and forgets to say so
LOGGED_WITHIN_DAYS = 1 / 24  # people round the times that they log
MODULUS_SPREAD = 0.05  # by which a sound specimen's step at loading usually misses the others'
CLEAR_ODDS = 20.0  # one account of a reading must be so much likelier than the other
LASTING_DAYS = 2.0  # a disturbance by hand, draught or sun has faded by then
MOST_STEPS_A_WEEK = 4  # a mount that slips more often is loose, and cannot be pieced together

# 3. Axial strain and bending
LEAST_MOVEMENT = 50.0  # a smaller one does not tell a gauge's gain
LEAST_GAIN = 0.3  # a gauge that moves less than this share of the others is no witness
JAMMED_GAIN = 0.1  # under this share it has not moved at all
LOADED_SPREAD = 0.5  # how far bending may set one gauge apart, per unit of strain from load
FREE_SPREAD = 0.05  # the same per unit of shrinkage
SPECIMEN_SPREAD = 0.15  # how far sound specimens of one batch differ in creep and shrinkage
OWN_MICROSTRAIN_PER_C = 2.0  # how far a sound gauge and its mounts miss their stated expansion
LEAST_SEATING = 0.08  # of the step at loading; twice that unless re-jacks or the stack bear it out
SEATING_SIGMAS = 4.0  # asked once of each gauge, not of each reading, and only for a doubt
ODD_MODULUS = 0.2  # any two specimens of one batch differ by less
ODD_AMONG_MODULI = 0.12  # from several that agree: over three times the scatter of 3 % in a batch
LEAST_DRIFT = 12.0  # sound gauges wander by up to 5 in some months
DRIFT_SHARE = 0.05  # of the movement meanwhile: bending grows by up to this
MODEL_ERROR = 0.5  # by which a sound gauge misses a line against the others, noise apart
BETTER_FIT = 2.0  # a drift must explain a record so many times better than none does
