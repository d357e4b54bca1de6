"""Fine-tune each of a model's networks, by the loop that trained it."""

import dataclasses
from collections.abc import Sequence

from dwell.alignment.transcripts import Transcripts
from dwell.arrays import floats
from dwell.features.encoders.front_end import Encoded
from dwell.features.spectral import Filterbank
from dwell.features.streams import stream_columns
from dwell.models.acoustic import AcousticModel
from dwell.models.convolution import ConvolutionalNetwork
from dwell.training.checkpoints import Checkpoints
from dwell.training.neural.ctc import WholeUtterances
from dwell.training.neural.design import Design, NetworkOptions
from dwell.training.neural.examples import Example, hours_of
from dwell.training.neural.kinds import ByCtc, NetworkKind, OnAdaptedFeatures, OnBands, OnEncodedFrames
from dwell.training.neural.loop import Curve, Share, train_network
from dwell.training.neural.minibatches import Augmenter, priors_for_searching, state_log_priors

_KINDS: dict[str, NetworkKind] = {Filterbank.name: OnBands(), Encoded.name: OnEncodedFrames()}
# As shares of what a new network would get. The rate goes with the root of the hours, up to a new network's.
# With longer steps, a network learns a few minutes of speech by heart, and forgets all other voices.
EPOCHS = 0.5
RATE_FOR_AN_HOUR = 0.65


def _with_priors_of(
    network: ConvolutionalNetwork, model: AcousticModel, examples: Sequence[Example]
) -> ConvolutionalNetwork:
    """It gives the same likelihoods. But training will now expect a state to be rare that the new speech lacks, and so
    will leave it alone.
    """
    log_priors = floats(state_log_priors(model, examples))
    change = priors_for_searching(log_priors, network) - network.log_priors
    weights = network.weights | {"out_bias": network.weights["out_bias"] + change}
    return dataclasses.replace(network, log_priors=log_priors, weights=weights)


def fine_tuned(
    model: AcousticModel,
    place: int,
    examples: Sequence[Example],
    options: NetworkOptions,
    checkpoints: Checkpoints,
    transcripts: Transcripts,
) -> tuple[AcousticModel, Curve]:
    """With the network at that `place` among its scorers trained further."""
    network = model.scorers[place]
    assert isinstance(network, ConvolutionalNetwork)
    if model.is_ctc:
        kind: NetworkKind = ByCtc()
    else:
        kind = _KINDS.get(network.stream, OnAdaptedFeatures())
        network = _with_priors_of(network, model, examples)
    gaussians = model.scorers[:1] if network.takes_speaker_transform else ()
    streams = tuple(stream for stream in model.streams if stream.name == network.stream)
    alone = dataclasses.replace(model, streams=streams, scorers=(*gaussians, network))

    columns = stream_columns(model.streams)[network.stream]
    examples = kind.prepared(alone, [example.of_columns(columns) for example in examples])
    hours = hours_of(examples)
    design = Design.of(hours, kind.epochs_over_an_hour, options)
    share = Share(design.epochs * EPOCHS, rate_factor=min(RATE_FOR_AN_HOUR * hours**0.5, 1.0))
    augmenter = Augmenter(alone, kind, design.strength)
    feeder = WholeUtterances(augmenter, transcripts) if model.is_ctc else augmenter
    trained, curve, _ = train_network(feeder, examples, options, share, checkpoints)
    scorers = (*model.scorers[:place], trained.scorers[-1], *model.scorers[place + 1 :])
    return dataclasses.replace(model, scorers=scorers), curve
