function net = uplink(gains, varargin)
    % The uplink of one network, or of a stack of drops, as a plain struct.
    %
    % net = cellfree.uplink(gains, 'pilot_snr', p, 'data_snr', p, ...)
    % net = cellfree.uplink(net, ...) changes some options of an uplink. An empty one goes back to its default.
    %
    %   gains         M x K x drops linear large-scale gains. 0 blocks a link.
    %   pilots        K x drops indices from 1, with pilot_length. Default: orthogonal pilots.
    %   pilot_sequences  In their place: tau x K x drops, real or complex, each column of unit norm.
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
    %   correlation   N x N x M x K x drops Hermitian matrices, each in any scale: the textbook's R. N x N x M is
    %                 one for each AP, and N x N one for all links. Every call uses them, unless it is given others,
    %                 and receivers are then complex. A call that cannot is refused. Default: 'none'.
    %   check_units   false lets links pass that no radio has, which are otherwise refused. That also holds for every
    %                 model that is made from this one.
    %
    % Example:
    %   beta = [4, 1; 1, 2; 0.5, 0.1];
    %   net = cellfree.uplink(beta, 'pilots', [1, 1], 'pilot_length', 1, 'pilot_snr', 10, 'data_snr', 10);
    %   louder = cellfree.uplink(net, 'data_snr', 20);
    cellfree.internal.need(nargin, {'gains'});
    gains = cellfree.internal.plain(gains);
    names = {'pilots', 'pilot_sequences', 'pilot_length', 'pilot_snr', 'data_snr', 'antennas', 'serving', ...
             'max_power', 'priorities', 'active', 'correlation', 'check_units'};
    given = cellfree.internal.options(varargin, [names, {'gains'}]);
    if all(isfield(given, {'pilots', 'pilot_sequences'}))
        error('cellfree:Option', 'pilots and pilot_sequences are both given, but one is enough');
    elseif isfield(given, 'pilots') && isnumeric(given.pilots) && ~isreal(given.pilots)
        error('cellfree:Invalid', 'pilots is complex, but it must hold indices; sequences go in pilot_sequences');
    end
    net = struct();
    if isstruct(gains)
        cellfree.internal.kind(gains, 'gains', {'uplink'});
        net = cellfree.internal.upgraded(gains);
        net = rmfield(net, intersect(fieldnames(net), replaced(cellfree.internal.pairs(varargin))));
    else
        net.gains = gains;
    end
    net = cellfree.internal.with(net, given, fieldnames(given)');
    if isfield(net, 'correlation') && cellfree.internal.is_none(net.correlation)
        net = rmfield(net, 'correlation');
    end
    if isfield(net, 'pilot_sequences')
        if ~isfield(net, 'pilot_length')
            net.pilot_length = size(net.pilot_sequences, 1);
        end
    elseif ~isfield(net, 'pilots')
        net = with_orthogonal_pilots(net);
    elseif ~isfield(net, 'pilot_length')
        error('cellfree:Missing', 'pilot_length is required with pilot indices; sequences go in pilot_sequences');
    end
    net = cellfree.internal.make('uplink', 'optimize_uplink', net, {'gains', 'pilot_snr', 'data_snr'}, ...
                                 fieldnames(given));
end

function names = replaced(pairs)
    % The fields that these options do away with. New pilot indices keep the pilot length, and other pilots do not.
    options = pairs(1:2:end);
    is_empty = cellfun('isempty', pairs(2:2:end));
    names = options(is_empty);
    has_indices = any(strcmp(options(~is_empty), 'pilots'));
    if any(strcmp(options, 'pilots')) || any(strcmp(options(~is_empty), 'pilot_sequences'))
        names = [names, {'pilots', 'pilot_sequences'}, repmat({'pilot_length'}, 1, ~has_indices)];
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
