function [factors, marks] = rotations(beams, varargin)
    % The M x K x drops factors of modulus 1 by which your own local beams were turned.
    %
    % Amplitudes are for the turned beams, so on yours an AP sends amplitudes .* factors.
    % They are 1 without the option turn.
    %
    % Example:
    %   factors = cellfree.rotations(cellfree.local_beams([1; 1i], [0.1; 0.1], 'snr', 1, 'turn', true));
    cellfree.internal.need(nargin, {'beams'});
    cellfree.internal.kind(beams, 'beams', {'beams'});
    [found, marks] = cellfree.internal.call('beams_rotations', beams, cellfree.internal.options(varargin, {'*'}));
    factors = found.rotations;
end
