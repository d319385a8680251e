function build(prefix)
%BUILD Compile the MEX function that bcimi.Decoder calls.
%   bcimi.build(PREFIX) takes the folder that holds bcimi's include and lib. That of the Python
%   package is bcimi.get_include() without its last part.
here = fileparts(mfilename('fullpath'));
library = fullfile(prefix, 'lib', 'libbcimi.a');
if ispc  % where the static library has another C++ runtime than MATLAB's
    library = fullfile(prefix, 'lib', 'shared', 'bcimi.lib');
end
if ~exist(library, 'file')
    error('bcimi:invalidArgument', '%s is missing; name the folder of the Python package', library);
end
if ispc
    copyfile(fullfile(prefix, 'lib', 'shared', 'bcimi.dll'), here);
end
previous = cd(here);
restore = onCleanup(@() cd(previous));
mex('engine.cpp', ['-I' fullfile(prefix, 'include')], library);
end
