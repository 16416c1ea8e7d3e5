# subtracts the cold baseline, leaves out spoilt frames and the background, and steadies the image
crop: null # [x0,y0,x1,y1] in pixels
from_s: null # leave out earlier frames, such as those with the lamp's afterglow
until_s: null # leave out later frames
baseline: null # the value before heating, in the recording's unit
saturation: null # the value at which the camera clips; one above all values keeps every frame
repair: true # repair dead pixels, and leave out frozen, repeated and torn frames
cooling_only: false # after a long pulse, keep only the cooling and count time from its start
find_part: true # leave out the background, through holes and other unheated areas
stabilise: true # if the camera moves, register every frame to the first
remove_drift: true # take out the camera's drift and the steps of its shutter, where they show
automatic_gain: null # whether each frame was scaled to its own range; by default it is inferred
