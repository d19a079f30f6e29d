function beams = own_beams(pairs, extra, varargin)
    % Beams from a user's own moments, which come last as pairs.
    names = [{'snr', 'max_power', 'priorities', 'active', 'check_units'}, extra];
    given = cellfree.internal.options(pairs, names, varargin{:}, 'precoder', []);
    beams = cellfree.internal.make('beams', 'beams_rotations', given, [varargin(1:2:end), {'snr'}]);
end
