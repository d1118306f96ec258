"""Motor-imagery and attention decoders: features, training, model files and evaluation."""
