"""The aligner: few and plain Gaussians, learned by Baum-Welch from speech whose transcripts leave things out."""
