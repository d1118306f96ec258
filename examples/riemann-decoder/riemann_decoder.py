"""A decoder for bci-rt: covariances in the tangent space, and logistic regression."""

from pyriemann.estimation import Covariances, Shrinkage
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline


def decoder() -> Pipeline:
    """An unfitted classifier of epochs, (n_epochs, n_channels, n_samples) in µV."""
    # Shrinkage keeps a covariance invertible on a cap with an average reference.
    return make_pipeline(Covariances(), Shrinkage(0.01), TangentSpace(), LogisticRegression(C=0.1))
