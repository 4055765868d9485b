"""Every size at which a run changes its mode, and where each came from."""

# One circuit, or a search

# Ten stops of a tour, or eight with capacities. The next size takes over 25 imports of Qiskit as one circuit
# (`benchmarks.default_solves`), and a search less.
MOST_ROUTE_STATES = 2**20
# Below, planning takes well under a second, so the plan itself may tell whether it fits. Chosen, not measured.
MOST_QUBITS_PLANNED_AT_ONCE = 40
# For each state that the `states` limit allows. A register is listed bit by bit, and a permutation of 11 is within
# that limit, yet takes 101 imports of Qiskit.
MOST_TABLE_BITS_A_STATE = 32
# In bits of state. The planner's packing of registers has beaten the greedy one by up to 1.15.
PACKING_MARGIN = 1.4

# A search after one circuit

# The search's small models have up to this many states, so on a smaller model they would enumerate it.
FEWEST_STATES_TO_GO_ON = 2**10
# About 1% of the default shots. Were the best answer seen as often as the optimum, missing that has a chance of e⁻¹⁰.
SURE_SIGHTINGS = 10

# Training on the state, or on an estimate: by `benchmarks.default_solves`, against 25 imports of Qiskit

MOST_QUICK_STATES = 2**22
MOST_QUICK_EXCHANGED_STATES = 2**20  # in one register; beyond, its exchanges miss the cache at every step
MOST_QUICK_WARM_STATES = 2**14  # every round trains again

# Aer, or the subspace simulator

MOST_AER_QUBITS = 24  # beyond, 128 gates already exceed the work below, so the circuit is not built to count them
MOST_AER_WORK = 2**31  # amplitudes times gates: a few seconds on one core

# The global mixer, by `benchmarks.vehicle_routing`

# Few trips have few distinct costs, which one Grover mixer separates almost perfectly. With more, exchanges win,
# because they can follow the cost's structure. This lies between four customers and five.
MOST_TRIP_STATES_FOR_GLOBAL = 200
# With optional stops most exchanges move stops that are not served, and the global mixer does as well for longer.
MOST_OPTIONAL_STATES_FOR_GLOBAL = 2**13

# Open rules in the initial state and mixer

MOST_STATES_TO_ABSORB = 2**22  # of the plain plan: beyond, it trains on an estimate, which a diagram has none of
MOST_ABSORBED_STATES = 2**14  # valid ones; their pairs make a layer several times as slow to simulate as a penalty's
MOST_UNASKED_NODES = 5_000  # of a diagram that may yet lose: about a second where a rule reads a clock
# On ten families (`benchmarks.feasible --tables rule --seeds 0 1 2 3`), diagrams won at equal gates wherever
# `diagrams.lead` was over 1.5, and at most drew level wherever it was under 1.3.
LEAST_DIAGRAM_LEAD = 1.4

# More layers where valid states are rare, by `benchmarks.small_models`

MOST_LAYERS = 24
MOST_STATE_LAYERS = 2**22  # states times layers, which training's time follows
MOST_TERM_LAYERS = 2**17  # terms times layers, which the circuit's size follows
MOST_TABLE_ENTRIES = 2**25  # of the registers' lists of states, which the choice reads
# At the default depth the best answers' chance is roughly the valid share, which should be this many times guessing's.
LEAD = 4
WINDOWS_STRETCH = 2  # windows leave so few answers that gathering the shots on them only draws level with a guess
ROUTE_STRETCH = 1.5  # on random fleets, precedences and optional stops, for twice guessing's chance

# A plan for a noisy device. These bound the time of the choice, and were not fitted.

MOST_STATES_TO_TRY = 2**14  # beyond, plans are weighed by fidelity, and not trained on trial
LARGEST_BINARY_CODE = 8  # members of a one-hot register; three qubits already take terms on six
LEAST_FIDELITY_SHARE = 0.4  # of the best trial's, under which no deeper circuit is tried

# The time limit

# Of the time left, for planning and tables. Sampling takes about as long again, which leaves a fifth for training.
PREPARING_SHARE = 0.4
REPORTING_SHARE = 0.05  # for judging the samples, and for the guesses
LEAST_SECONDS_A_STATE = 3e-8  # for the tables: under half of what those of 2²⁶ states were measured to take
