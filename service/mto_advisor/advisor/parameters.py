"""Each number that the advisor assumes, with its reason. The railway's own thresholds are in `[policy]`.

Many are only first guesses, or say how quickly something is learnt. What a device can and cannot do stands
beside the code that judges its fixes, in `tracking/` and `trips/`.
"""

from mto_advisor.units import DAY, HOUR, KM, KMH, MINUTE

# Places

YARD_M = 1 * KM  # stands this near one another were in one yard
SAME_PLACE_M = 500.0  # and these at one place
SHUNTED_WITHIN_M = 2 * KM  # a train that has arrived and is still within this has begun no new trip
AT_TERMINAL_M = 5 * KM  # trains queue, and are reported as arrived, this far from the last km post
QUEUED_TRAIN_M = 3 * KM  # each train in a queue makes it at most this much longer
MISSED_TURN_M = 2 * KM  # a train this far past a junction or a terminal is not going there
IN_TERMINAL_M = 500.0  # a train that stands further out than this has not been taken in
PAST_GATE_M = 200.0  # a train that stands this little past a loop's end is in the loop: km are rounded

# The futures

FUTURES = 96  # the port is idle in few of them, and those carry the price
MEET_FUTURES = 32  # meets cost the most to run, so each of these begins three futures
ALL_FUTURES_UP_TO_TRAINS = 300  # with more trains there are only `MEET_FUTURES`
MEETS_AHEAD_S = 5 * HOUR  # beyond this, which trains meet where is chance
PROBES_A_CORRIDOR = 2  # rows without trains are priced for a train that enters at one of so many places
MOST_UNSEEN_TRAINS = 6  # that may appear at one place while meets are run

# The forecast is made anew when it is this old, or sooner if there is news that it lacks.
FORECAST_LASTS_S, NEWS_WAITS_S = 20 * MINUTE, 2 * MINUTE
FEW_TRAINS = 4  # with no more, news does not wait
TABLE_LASTS_S = 30 * MINUTE  # the whole table is worked out at least this often
AT_ONCE_UP_TO_TRAINS = 100  # with more, a new train or a decision is only news; the train is forecast alone
MANY_LACKING = 0.1  # a forecast that lacks this share of them waits only for their next fixes
OFF_FORECAST_S, OFF_FORECAST_WITH_LOOPS_S = 10 * MINUTE, 2 * MINUTE  # a train this far off it is news
# Restrictions this close together are a burst. Past the first few, they are planned all at once.
BURST_APART_S, ADVISED_OF_A_BURST = 10.0, 12

# Running and standing

# Plans are made for masses and lengths this far apart. A train keeps its own until it is nearly at the next.
MASS_STEP, LENGTH_STEP_M, HOLDS_STEPS = 1.02, 100.0, 0.9
OFFSET_HOLDS_S = 20 * MINUTE  # a clock that is whole hours out is still so while its lag varies by less
# A train's own pace is weighed with this much running at the usual one: the less, the steadier trains run.
USUAL_PACE_WEIGHTS_S = 1 * MINUTE, 30 * MINUTE
UNSTEADY_FOR_FIXES = 4.0  # a pace that is off stays so for this many
MOVEMENTS_AS_UNSTEADY = 10.0  # what the first guess, that trains run unsteadily, is worth
PACE_EVIDENCE_FADE = 0.98  # for each run
PACE_FADES_S = 90 * MINUTE  # about a crew's way of driving, and a stretch of weather
PACES = 0.7, 3.0  # the plans are never this wrong
FASTEST_TRAIN_MPS = 160 * KMH  # of any freight train
PACE_CARRIES = 0.7  # of an unsteady train's difference from the usual, this much holds in later sections
PACE_SPREAD, RUNS_AS_ASSUMED = 0.08, 1.0  # the spread of running times, and how many runs that guess is worth
RUNS_OF_A_TYPE = 3  # with fewer, a type goes by all the runs
ODD_DELAY_S, ODD_PACE = 15 * MINUTE, 0.15  # one odd run counts for at most this much more than the next worst
PAUSE_SPREAD = 0.8  # of the logarithm of how much longer a standing train stands
SHORT_CRAWL_M = 4 * KM  # a crawl as short as this is a hold-up at that place; a longer one is how it runs
RESTRICTION_FELT_M, RESTRICTION_FELT_S = 2 * KM, 3 * MINUTE  # about a heavy train's braking
SLOWER_ANYWAY = 1.1  # a run that took this much longer than its level's plan was not held back by the level

# Meets

IRREGULARITY, IRREGULARITIES = 0.1, (0.02, 1.0)  # the dispatcher's, as a share of a stretch's running time
CLEARING_S = 30.0  # from a stretch's being free to the next train's start
LEAVES_WITHIN_S = 4 * MINUTE  # a train that leaves so soon after that has waited for it
FOLLOWS_CLOSELY = 0.15  # this share of following trains enters a stretch sooner than is forecast
HEAD_START_STEP, IRREGULARITY_STEP, FOLLOWING_STEP = 0.3, 0.15, 0.1  # some fifty meets teach them
SEEN_TO_WAIT = 0.5  # the head start that a train loses when it stands at a free stretch: it is being held
LEAST_WAIT_S = 60.0  # the shortest wait that is worth naming
LIKELY = 0.5  # the chance from which it is named
TRIPS_KEPT = 24  # of each type, for where its trips end
ENTRIES_KEPT, ENTRIES_WATCHED_S = 64, 6 * HOUR  # the rate at which trains appear, and the least time for it

# Terminals

ASSUMED_OUTAGES = 4 * DAY, 4 * HOUR, 1.0  # until reports show more: in four days, four hours in one outage
HABITS_FADE_S = 14 * DAY  # a harvest or a rainy season changes them
INTAKES_AS_CONFIGURED = 4.0  # what the configured rate is worth
RATE_DOUBT = 0.25  # how far out it may be
INTAKE_SPREAD = 0.15  # of an intake's time
UNKNOWN_PROGRESS = 0.3  # the spread, in intakes, of the next turn where a terminal gives no time for it
USUAL_STAY_S = 6 * HOUR  # a first guess at the time from an intake to the departure
STAY_SPREAD = 0.3  # of that guess
GIVEN_UP_AFTER_STAYS = 4  # a train that has not left by then has gone elsewhere
LEFT_UNSEEN_S = 1 * DAY  # when a new id leaves, trains taken in longer ago than this have already gone
LONG_QUEUE_S = 3 * HOUR  # with this much to wait, a train may be held short of the gate
BEYOND_SPREAD = 0.1  # of `port_beyond_h`
LATEST_WEIGHT = 0.1  # of the newest case, in a running mean

# An ETA's range, besides what the futures show. Shares are of the running time.

EARLY_SHARE, LATE_SHARE, LEAST_RANGE_S = 0.005, 0.01, 20.0
UNFORESEEN_EARLY, UNFORESEEN_LATE = 0.1, 0.5  # the next run lies beyond n earlier ones once in n + 1 times
STANDS_ON_S = 10 * MINUTE  # a standing train may stand on for this long, or for as long again
RANGE_STEP, RANGE_FACTORS = 0.15, (0.2, 5.0)  # how much one train can widen a side, and how far in all

# Litres, and what a level does

FUEL_FADE, RUNS_AS_PLANNED = 0.97, 2.0  # for each measured run; and how many runs the plan's litres are worth
BELIEVABLE_FUEL = 0.4, 2.5  # measured over planned; beyond this the counter is wrong
# Advice is taken to be followed, as if ten minutes had shown that after a change of five levels.
HEEDED_AS_ASSUMED_S = 10 * MINUTE * 0.05**2
HEEDED_AT_ALL = 0.3  # a share so near 0 or 1 is taken for that
LEVEL_EFFECT_FADE = 0.999  # for each run: a level's effect is small beside a run's noise
ADDED_DOUBT, ADDED_SHARES = 0.3, (0.3, 1.5)  # how far the plans' added time may be out, and its bounds
STOP_DOUBT_MIN = 3.0  # a stop loses about so many minutes of driving
SAVING_DOUBT = 0.4  # how far the plans' saving may be out
RUN_NOISE = 0.1  # a first guess at how far one run's time or litres stray, as a share
RUNS_ERR_ALIKE = 4.0  # a train's mass and resistance are off alike in about so many runs

# Prices

CAUTION = 10.0  # without a price of time, a minute is priced at this many times what it saves on average
MEETS_PRICED_S = 90 * MINUTE  # later meets pass on a delay as it is, on average
ROW_FADES_WITHIN_S = 2 * HOUR  # a row can change again before a far train comes
UNKNOWN_TRAIN = 0.25  # a row that holds for less than one train also weighs this much of one that enters now
WOULD_ONLY_WAIT = 0.5  # with this chance of a wait a level may pass a driving target; with half, stay past it
# To take back what has just been keyed in wastes that change too, and the dispatcher's trust.
UNDOING_COSTS_CHANGES, CHANGE_IS_RECENT_S = 5, 2 * HOUR
# What a call by radio costs, and one that takes back the last within the hour, as shares of an hour's diesel.
CALL_COSTS, UNDOING_CALL_COSTS, CALL_IS_RECENT_S = 0.01, 0.03, 1 * HOUR
AS_GOOD_AS_THERE_M = 500.0  # this near its destination a train has no time left to win
