"""Every option of ``fmra recover``, ``separate``, ``decompose`` and ``detect``.

Each is both a flag and a column of a sheet. Its group says where its value goes.
"""

from dataclasses import replace

from fmra.analysis import values
from fmra.analysis.option import Option, Switch
from fmra.estimators.paper.kernels import KERNELS
from fmra.estimators.registry import METHODS
from fmra.io.noise_files import KINDS

OUTPUTS = (
    Option(
        "out", "Ends in .h5, .csv, .xlsx, .mat, .npy, .tif or .mrc.", metavar="OUT", required=True
    ),
    Option("plot", "Also draw the result: .png, .pdf or .svg.", metavar="FILE"),
    Option(
        "aligned",
        "Also write the observations with their shifts undone, in a format of --out.",
        metavar="FILE",
    ),
    Option(
        "shifts",
        "Also write a table with a row for each observation: .csv or .xlsx.",
        metavar="FILE",
    ),
    Option("effects", "Also write the covariates' effects: .csv or .xlsx.", metavar="FILE"),
)
"""The files to write."""

CHANNEL = Option(
    "plot_channel",
    "The channel to draw, by name or from 0.  [default: the one with the peak]",
    metavar="NAME",
    verbatim=True,
)

SPACING = Option(
    "spacing",
    "The distance between samples, as 0.004 or 1/250, or one for each axis.  "
    "[default: the file's, or 1]",
    metavar="DX[,DX...]",
    parse=values.positive_numbers,
)

MODEL = (
    Switch("channels", "The second axis holds channels, which share each observation's shift."),
    Switch("periodic", "Shifts wrap round the window, as phases do."),
    Switch(
        "amplitudes",
        "Each observation has a scale of its own.  [default: the data decide]",
        negatable=True,
    ),
    Switch(
        "fixed",
        "A part stays put while the rest moves.  [default: the data decide]",
        negatable=True,
    ),
    Option(
        "support",
        "Where the signal can leave its baseline; 0 is the middle of the window.",
        metavar="LOW:HIGH[,...]",
        parse=values.intervals,
    ),
    Option(
        "max_shift",
        "The largest distance of a shift from the mean shift.",
        metavar="D[,D...]",
        parse=values.positive_numbers,
    ),
    Switch(
        "ordered",
        "Shifts drift from one observation to the next.  [default: the data decide]",
        negatable=True,
    ),
    Option(
        "reference",
        "Place the estimate where observation K has it, counting from 0.  "
        "[default: at the mean shift]",
        metavar="K",
        parse=values.integer,
    ),
)
"""Arguments of both `fmra.recover` and `fmra.separate`."""

COVARIATES = (
    Option(
        "covariates",
        "A table with a row for each observation. Texts are conditions, and numbers are slopes.",
        metavar="FILE",
        verbatim=True,
    ),
    Option(
        "use",
        "The columns of that table to use.  [default: all]",
        metavar="A,B",
        parse=values.names,
        verbatim=True,
    ),
)

SEED = Option(
    "seed", "For methods that draw random numbers.", metavar="S", parse=values.integer, default=0
)

CLASSES = Option(
    "classes",
    "How many shapes there are.  [default: the data decide]",
    metavar="K",
    parse=values.count,
)

COMPONENTS = (
    Option(
        "components",
        "How many parts move, or a window for each, with 0 at the middle of the trace.  "
        "[default: auto]",
        metavar="K|LOW:HIGH[,...]",
        parse=values.components,
    ),
    Option(
        "known_shifts",
        "A table with a row for each observation, and a column for each further part whose shifts "
        "are known, such as reaction times.",
        metavar="FILE",
        verbatim=True,
    ),
    Option(
        "known_columns",
        "The columns of that table to use.  [default: all]",
        metavar="A,B",
        parse=values.names,
        verbatim=True,
    ),
)
"""Of ``fmra decompose`` alone."""

METHOD = (
    Option(
        "method",
        f"One of {', '.join(METHODS)}.  [default: auto]",
        metavar="METHOD",
        choices=tuple(METHODS),
        default="auto",
    ),
    Option("bandwidth", "Kotlarski's h.", metavar="H", parse=values.positive_number),
    Option("regularization", "Kotlarski's r.", metavar="R", parse=values.positive_number),
    Option("threshold", "For kotlarski-zeros' zeros.", metavar="T", parse=values.positive_number),
    Option(
        "zero_window",
        "How far kotlarski-zeros keeps from each zero, in radians per unit.",
        metavar="E",
        parse=values.positive_number,
    ),
    Option("kernel", "Kotlarski's kernel.", choices=tuple(KERNELS)),
)
"""Arguments of `fmra.recover` alone."""

NOISE = (
    Option(
        "sigma", "The noise's standard deviation. Alone: white.", metavar="S", parse=values.number
    ),
    Option(
        "lengthscale",
        "With --sigma: squared-exponential noise. L is in the same unit as --spacing.",
        metavar="L",
        parse=values.positive_number,
    ),
    Option(
        "nu",
        "With --lengthscale: Matern noise of this smoothness. 0.5 is AR(1) noise.",
        metavar="NU",
        parse=values.positive_number,
    ),
)
"""Arguments of `noise_model`."""

NOISE_FILE = (
    Option(
        "noise_file",
        "Noise-only recordings, or a covariance matrix.",
        metavar="FILE",
        verbatim=True,
    ),
    Option("noise_kind", "Which of the two that file holds.", choices=KINDS),
    Option("noise_dataset", "The array to read in that file.", metavar="NAME", verbatim=True),
)

TABLE = (
    Switch(
        "transpose",
        "Observations are in columns (along the last axis), or are not.",
        negatable=True,
    ),
    Option(
        "header_rows",
        "Rows before the data, not counting blank lines and comments.",
        metavar="N",
        parse=values.integer,
    ),
    Option(
        "columns",
        "The columns that hold data, counting from 1; 2: is all but the first.",
        metavar="FIRST:LAST",
    ),
    Option("decimal", "The decimal mark of text files: . or ,", metavar="MARK"),
    Switch("drop_missing", "Leave out observations that have missing values.", default=False),
)
"""The part of `READING` that also applies to tables of measurements."""

READING = (
    Option(
        "dataset",
        "The array, event type or sorted unit to read, in files that hold several.",
        metavar="NAME",
        verbatim=True,
    ),
    Switch("stack", "A 3-D MRC or TIFF file is a stack of images, or one volume.", negatable=True),
    Option(
        "axes",
        "What each of a file's axes counts, from observation, channel and sample: "
        "channel,sample,observation; sample,sample is one image a file.",
        metavar="A,B,...",
    ),
    *TABLE,
)
"""The fields of `ReadOptions`."""

PICK = Option(
    "pick",
    "The channels of a long record to use, by name or by position from 0.  [default: all]",
    metavar="A,B,...",
    verbatim=True,
)

CUTTING = (
    Option(
        "events",
        "FILE is one long record: cut it at its markers of this name, or at a table's times.",
        metavar="FILE|NAME",
        verbatim=True,
    ),
    Option(
        "window",
        "With --events: the times from each event to cut, in the unit of the spacing.",
        metavar="LOW:HIGH",
        parse=values.interval,
    ),
    PICK,
)
"""The fields of `Cutting`."""

RUNNING = (
    Option(
        "workers",
        "The most cores to use.  [default: those that the process may use]",
        metavar="N",
        parse=values.count,
    ),
    Switch("verbose", "Show the steps of the fit on standard error."),
)
"""These change no result, so they are never stored with one."""

_SHARED = (CHANNEL, *CUTTING, SPACING, *MODEL, *COVARIATES, *NOISE, *NOISE_FILE, SEED)
RECOVER = (*OUTPUTS, *_SHARED, *METHOD, *READING, *RUNNING)
SEPARATE = (*OUTPUTS, CLASSES, *_SHARED, *READING, *RUNNING)
DECOMPOSE = (
    *OUTPUTS,
    *COMPONENTS,
    *(option for option in _SHARED if option.name not in ("support", "ordered")),
    *READING,
    *RUNNING,
)

OF_COMMAND = {"recover": RECOVER, "separate": SEPARATE, "decompose": DECOMPOSE}
"""For each command that takes observations."""

DETECTION_OUTPUTS = (
    Option(
        "out",
        "Ends in .h5, .mat or .xlsx; or .csv or .npy for the shapes.",
        metavar="OUT",
        required=True,
    ),
    OUTPUTS[1],
    Option("times", "Also write a table with a row for each event: .csv or .xlsx.", metavar="FILE"),
)

DETECTION = (
    Option(
        "length",
        "About how long an event lasts, in the unit of the spacing.",
        metavar="L",
        parse=values.positive_number,
    ),
    Option(
        "template",
        "In place of --length: an earlier result (.h5), whose shapes are used unchanged.",
        metavar="FILE",
        verbatim=True,
    ),
    replace(CLASSES, help="The most shapes to look for.  [default: 1]"),
    Switch("channels", "The shorter axis of an array with no labels holds channels."),
    Switch(
        "amplitudes",
        "Each event has a scale of its own.  [default: the data decide]",
        negatable=True,
    ),
    SEED,
)
"""Arguments of `fmra.detect`."""

RECORD_READING = tuple(
    option for option in READING if option.name in ("dataset", "header_rows", "columns", "decimal")
)
"""The part of `READING` that applies to one long record."""

_RECORD_SPACING = replace(
    SPACING,
    help="The time between samples, as 0.004 or 1/250.  [default: the file's, or 1]",
    metavar="DT",
)
DETECT = (*DETECTION_OUTPUTS, CHANNEL, *DETECTION, _RECORD_SPACING, PICK, *RECORD_READING, *RUNNING)
