function [serving, marks] = strongest_aps(gains, count, varargin)
    % The M x K x drops mask that serves each user by this count of its strongest APs.
    %
    % The gains are M x K x drops and linear, or are those of an uplink, whose active users then count alone.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   sparser = cellfree.uplink(net, 'serving', cellfree.strongest_aps(net, 4));
    cellfree.internal.need(nargin, {'gains', 'count'});
    given = cellfree.internal.options(varargin, {'*'}, 'count', count);
    [found, marks] = cellfree.internal.call('strongest_aps', cellfree.internal.gains(gains), given);
    serving = found.serving;
end
