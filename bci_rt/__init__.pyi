from .api import analyze as analyze
from .api import evaluate as evaluate
from .api import open_recording as open_recording
from .api import run as run
from .api import start as start
from .api import train as train
from .core.errors import BciError as BciError
from .core.errors import Fault as Fault
from .core.errors import InputError as InputError
from .runtime.replay.recompute import verify as verify
from .runtime.replay.repair import repair as repair
from .storage.session import open_session as open_session
from .training.estimator import ImageryClassifier as ImageryClassifier

__version__: str
