"""Fetch a pretrained encoder, unless it is a folder or in the Hugging Face cache, and keep the layers that are used.

Reads   the model's config.json, preprocessor_config.json and model.safetensors
Writes  OUTPUT/encoder.json; OUTPUT/encoder.onnx

Example: python steps/prepare_encoder.py --encoder openai/whisper-base exp/encoder
"""

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.features.encoders.fetching import DEFAULT_ENCODER, find_model
from dwell.features.encoders.network import EncoderNetwork
from dwell.features.encoders.preparing import write_encoder
from dwell.io.files.atomic import atomic_folder


def main() -> None:
    parser = stage_parser(__doc__, "output")
    parser.add_argument("--encoder", default=DEFAULT_ENCODER, help="a name on the hub, or a folder")
    parser.add_argument("--encoder-layers", type=int, default=0, help="how many to keep. 0 lets its family choose")
    parser.add_argument("--new-language", action="store_true", help="choose them for a language that it has not heard")
    args = parser.parse_args()
    files = find_model(args.encoder)
    with atomic_folder(args.output) as folder:
        write_encoder(folder, files, args.encoder_layers, new_language=args.new_language)
        design = EncoderNetwork(folder).design  # So that it is known to open.
    print(f"{files.source}: {design.layers} layers of width {design.width}")


if __name__ == "__main__":
    run_stage(main)
