"""
Pictures before a classifier
============================

``PoincareImage`` turns each window's plot into a picture on fixed axes. Here a small neural network
tells three simulated rhythms apart from those pictures alone.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import cross_val_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline

from poincare_hrv import PoincareImage, WindowedClassifier
from poincare_hrv.datasets import make_cohort

recordings = make_cohort(20, classes=["nsr", "ectopy", "af"], n_beats=900)
labels = [each.meta["label"] for each in recordings]
examples = recordings[::20]

figure, rows = plt.subplots(2, 3, figsize=(9, 6), layout="constrained")
views = [("RR", 300, 1500, False), ("ΔRR", -600, 600, True)]
for axes, (quantity, low, high, differences) in zip(rows, views, strict=True):
    image = PoincareImage(32, low, high, values="occupancy", differences=differences, flatten=False)
    for ax, recording, picture in zip(axes, examples, image.transform(examples), strict=True):
        ax.imshow(picture.T, origin="lower", extent=(low, high, low, high), cmap="Greys")
        ax.set(xlabel=f"{quantity} (ms)", ylabel=f"Next {quantity} (ms)", title=recording.name)

# %%
# A classifier of scikit-learn takes each picture as one flat row.

network = MLPClassifier(hidden_layer_sizes=[32], solver="lbfgs", random_state=0)
pipeline = make_pipeline(PoincareImage(32, 300, 1500, values="occupancy"), network)
scores = cross_val_score(WindowedClassifier(pipeline, beats=300), recordings, labels)
print(f"Accuracy on held-out people: {scores.mean():.2f}")
