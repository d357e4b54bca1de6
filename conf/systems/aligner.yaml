# For `dwell train --aligned`: few and plain Gaussians, which expect sounds that the transcript leaves out.
model: aligner
