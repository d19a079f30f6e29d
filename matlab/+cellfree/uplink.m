function net = uplink(gains, varargin)
    % The uplink of one network, or of a stack of drops, as a plain struct.
    %
    % net = cellfree.uplink(gains, 'pilot_snr', p, 'data_snr', p, ...)
    % net = cellfree.uplink(net, ...) changes some options of an uplink. An empty one goes back to its default.
    %
    %   gains         M x K x drops linear large-scale gains. 0 blocks a link.
    %   pilots        K x drops indices from 1, with pilot_length. Or tau x K x drops real or complex
    %                 sequences, each column of unit norm. Default: orthogonal pilots.
    %   pilot_length  tau, which need not be K.
    %   pilot_snr     K x drops, or one number: a pilot symbol's power over the noise, linear. For gains that
    %                 are over the noise already, it is the power.
    %   data_snr      1 x 1 x drops: the same for data at a power of 1.
    %   antennas      N, at each AP. Default: 1.
    %   serving       M x K x drops mask of the APs that serve each user: the textbook's D. Default: all.
    %   max_power     K x drops caps on the powers, in units of data_snr. Default: 1.
    %   priorities    K x drops weights w. Max-min equalizes the levels SINR / w. Default: 1.
    %   active        K x drops mask of the users that take part. The others send nothing, have powers and
    %                 rates of 0, and count in no minimum. Default: all.
    %
    % Example:
    %   beta = [4, 1; 1, 2; 0.5, 0.1];
    %   net = cellfree.uplink(beta, 'pilots', [1, 1], 'pilot_length', 1, 'pilot_snr', 10, 'data_snr', 10);
    %   louder = cellfree.uplink(net, 'data_snr', 20);
    cellfree.internal.need(nargin, {'gains'});
    gains = cellfree.internal.plain(gains);
    names = {'pilots', 'pilot_length', 'pilot_snr', 'data_snr', 'antennas', 'serving', 'max_power', ...
             'priorities', 'active'};
    given = cellfree.internal.options(varargin, [names, {'gains'}]);
    net = struct();
    if isstruct(gains)
        cellfree.internal.kind(gains, 'gains', {'uplink'});
        net = rmfield(gains, intersect(fieldnames(gains), emptied(cellfree.internal.pairs(varargin))));
    else
        net.gains = gains;
    end
    if isfield(given, 'pilots') && isfield(net, 'sequences')
        net = rmfield(net, 'sequences');
    end
    for name = fieldnames(given)'
        net.(name{1}) = given.(name{1});
    end
    if isfield(given, 'pilots') && are_sequences(given, isfield(net, 'pilot_length'))
        net.sequences = net.pilots;
        net.pilot_length = size(net.pilots, 1);
        net = rmfield(net, 'pilots');
    elseif ~isfield(net, 'pilots') && ~isfield(net, 'sequences')
        net = with_orthogonal_pilots(net);
    elseif isfield(net, 'pilots') && ~isfield(net, 'pilot_length')
        error('cellfree:Missing', 'pilot_length is required with pilot indices; sequences need columns of unit norm');
    end
    net = cellfree.internal.make('uplink', 'maxmin', net, {'gains', 'pilot_snr', 'data_snr'});
end

function names = emptied(pairs)
    % The fields of the options that are empty.
    names = pairs(1:2:end);
    names = names(cellfun('isempty', pairs(2:2:end)));
    if any(strcmp(names, 'pilots'))
        names{end + 1} = 'sequences';
        if ~any(strcmp(pairs(1:2:end), 'pilot_length'))
            names{end + 1} = 'pilot_length';
        end
    end
end

function found = are_sequences(given, has_length)
    % Indices are at least 1, so only a row of ones has two readings. Without a length, both are the same pilots.
    pilots = given.pilots;
    found = isnumeric(pilots) && ~isreal(pilots);
    if ~found && (isnumeric(pilots) || islogical(pilots))
        energies = sum(double(full(pilots)).^2, 1);
        fits = ~isfield(given, 'pilot_length') || isequal(given.pilot_length, size(pilots, 1));
        found = fits && all(abs(energies(:) - 1) < 0.03) && ~(has_length && all(pilots(:) == 1));
    end
end

function net = with_orthogonal_pilots(net)
    users = size(net.gains, 2);
    net.pilots = (1:users)';
    if ~isfield(net, 'pilot_length')
        net.pilot_length = users;
    elseif isnumeric(net.pilot_length) && all(net.pilot_length(:) < users)
        error('cellfree:Missing', 'pilots is required, as %d users cannot have %g orthogonal ones', ...
              users, net.pilot_length(1));
    end
end
