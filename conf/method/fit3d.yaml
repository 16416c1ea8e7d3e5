# outline, depth, strength and kind of each defect, from the heated face, with heat flowing in 3-D
name: fit3d
diffusivity_sd: null # in place of the diffusivity_sd of every layer of the case, as in 0.1 for 10 %
indications: null # a detections.json of detect to start from; by default the image is searched
reference: auto # what counts as sound: image (learnt from it), model (the case alone), or auto
model_error: 0.001 # relative error granted to the sound curve; raise it if a real part gives false calls
