function design = fractional_powers(beams, exponent, varargin)
    % The textbook's rule: powers that go as the gain to an exponent, from -1 to 1.
    %
    % design = cellfree.fractional_powers(net, exponent, receivers) has an uplink's powers, by each user's total gain
    % at its APs, and their rates as in cellfree.evaluate. -0.5 favours the weak users, and 0 is full power.
    %
    % design = cellfree.fractional_powers(beams, exponent, ...) has amplitudes, and K x drops rates in bit/s/Hz.
    % 0.5 is usual for local beams, and -0.5 for central ones.
    %
    %   gains        M x K x drops large-scale gains. Your own beams need them.
    %   kappa        A central beam's power is divided by its greatest share to this, from 0 to 1. Default: 0.5.
    %   consumption  From cellfree.consumption. It adds bits_per_joule.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   design = cellfree.fractional_powers(cellfree.beams(net, 2 * net.data_snr), 0.5);
    cellfree.internal.need(nargin, {'beams', 'exponent'});
    if strcmp(cellfree.internal.kind(beams, 'beams', {'beams', 'uplink'}), 'uplink')
        [receivers, pairs] = cellfree.internal.positional(varargin, {});
        receivers = cellfree.internal.receivers(receivers, 'receivers', 'receiver_rule');
        given = cellfree.internal.options(pairs, {'*'}, 'exponent', exponent, receivers{:});
        design = cellfree.internal.call('fractional_powers', beams, given);
        return
    end
    names = {'gains', 'kappa', 'consumption', '*'};
    given = cellfree.internal.options(varargin, names, 'rule', 'fractional', 'exponent', exponent);
    given = cellfree.internal.renamed(given, 'gains', 'rule_gains');
    design = cellfree.internal.call('evaluate_beams', beams, cellfree.internal.spread(given));
end
