# The studies' own figures, by the recipe that repeats each. Nothing here was measured by us.
densenet-e1: {accuracy: 0.9980, macro_f1: 0.9891}
densenet-e2: {accuracy: 0.9963, macro_f1: 0.9891}
densenet-e3: {accuracy: 0.9970, macro_f1: 0.9639}
densenet-e4: {accuracy: 0.9994, macro_f1: 0.9919}
densenet-e5: {accuracy: 0.9970, macro_f1: 0.9892}
densenet-e6: {accuracy: 0.9987, macro_f1: 0.9954}
densenet-e7: {accuracy: 0.9990, macro_f1: 0.9664}
densenet-e8: {accuracy: 0.9995, macro_f1: 0.9802}
densenet-e9: {accuracy: 0.9987, macro_f1: 0.9839}
densenet-e10: {accuracy: 0.9995, macro_f1: 0.9901}
densenet-e1-1d: {accuracy: 0.9756}
taguchi-raw: {accuracy: 0.9679, macro_f1: 0.9452}
taguchi-denoised: {accuracy: 0.9647, macro_f1: 0.9414}
acharya-1: {macro_f1: 0.715, kappa: 0.914}
acharya-2: {macro_f1: 0.720, kappa: 0.927}
acharya-3: {macro_f1: 0.293, kappa: 0.251}
# A sweep's are by trial.
taguchi-optimizers:
  raw, sgd: {accuracy: 0.9679}
  raw, adam: {accuracy: 0.9302}
  raw, rmsprop: {accuracy: 0.9481}
  denoised, sgd: {accuracy: 0.9647}
  denoised, adam: {accuracy: 0.9517}
  denoised, rmsprop: {accuracy: 0.9237}
mitbih-ft:
  MIT-BIH-FT: {accuracy: 0.9847}
ecgdl-form:
  beats 2.4 s, acharya: {macro_f1: 0.606}
  beats 2.4 s, resnet1d: {macro_f1: 0.629}
  beats 2.4 s, gruattnet: {macro_f1: 0.598}
  beats 2.4 s, rtacnn: {macro_f1: 0.622}
ecgdl-rhythm:
  windows 2.5 s, resnet1d: {macro_f1: 0.4719}
