function [serving, marks] = gain_share(gains, varargin)
    % The M x K x drops mask that serves each user by the fewest APs that hold a share of its total gain.
    %
    % serving = cellfree.gain_share(gains, share). The default share is 0.95.
    % The gains are M x K x drops and linear, or are those of an uplink, whose active users then count alone.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   sparser = cellfree.uplink(net, 'serving', cellfree.gain_share(net, 0.9));
    cellfree.internal.need(nargin, {'gains'});
    [share, pairs] = cellfree.internal.positional(varargin, {});
    given = cellfree.internal.options(pairs, {'*'}, 'share', share);
    [found, marks] = cellfree.internal.call('gain_share', cellfree.internal.gains(gains), given);
    serving = found.serving;
end
