function found = search(net, vary, varargin)
    % Searches the 'links', the active 'aps', the 'pilots', or a cell array of them, for any objective.
    %
    % found = cellfree.search(net, vary, ...) keeps a move only if an exact solve proves it better. So the result is
    % never worse than a net that keeps the limits. It is local: a better network may exist. Under 'links', any link
    % with a gain may serve. Under 'aps' alone, an AP keeps its own links.
    %
    %   users_per_ap  The most users that an AP may serve.
    %   aps_per_user  The most APs that may serve a user.
    %   active_aps    The most APs that may serve anyone.
    %   downlink_snr  1 x 1 x drops, as snr in cellfree.downlink, like max_power and non_negative. Without it, the
    %                 link is the uplink, whose objectives count the users' powers.
    %   objective     As in cellfree.optimize, like floors, targets, fixed_power and consumption.
    %   ap_cost       1 x 1 x drops for each active AP, in units of the SNR. Least power adds it, and efficiency
    %                 counts it in its fixed power.
    %   link_cost     The same for each link.
    %   receivers     Those of the uplink: 'optimal', the default, or 'uniform'.
    %   combiner      For the uplink, as in cellfree.statistics. Default: maximum ratio.
    %   precoder      For the downlink, as in cellfree.beams, like the options of the samples.
    %   budget        The work for each drop, in solves. Default: the sum of 300 for the links, 400 for the APs and
    %                 300 for the pilots, or a tenth of that for MMSE.
    %
    % The result has the net, its M x K x drops serving and K x drops pilots, and its value with the costs. Max-min
    % adds the bound that all links give under those pilots. MMSE adds fresh_value, which is the value on new samples.
    % failed_solves counts the networks that were passed over after an error. A drop that failed has pilots of 0.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   found = cellfree.search(net, {'links', 'pilots'}, 'users_per_ap', 2);
    %   best = cellfree.maxmin(found.net);
    cellfree.internal.need(nargin, {'net', 'vary'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    if ~iscell(vary)
        vary = {vary};
    end
    vary = cellfun(@cellfree.internal.text, vary, 'UniformOutput', false);
    if isempty(vary) || ~all(ismember(vary, {'links', 'aps', 'pilots'}))
        error('cellfree:Invalid', 'vary must be ''links'', ''aps'', ''pilots'', or a cell array of them');
    end
    names = {'users_per_ap', 'aps_per_user', 'active_aps', 'downlink_snr', 'objective', 'floors', 'targets', ...
             'fixed_power', 'consumption', 'ap_cost', 'link_cost', 'max_power', 'non_negative', 'receivers', ...
             'combiner', 'precoder', 'combiner_powers', 'budget'};
    names = [names, cellfree.internal.sampling(), {'*'}];
    given = cellfree.internal.options(varargin, names, 'vary_links', ismember('links', vary), ...
                                      'vary_aps', ismember('aps', vary), 'vary_pilots', ismember('pilots', vary));
    given = cellfree.internal.renamed(given, 'max_power', 'ap_caps');
    given = cellfree.internal.renamed(given, 'receivers', 'receiver_rule');
    found = cellfree.internal.call('search', net, cellfree.internal.spread(given));
    found.net = net;
    found.net.serving = found.serving;
    if isfield(found, 'sequences')
        found.pilots = found.sequences;
        found = rmfield(found, 'sequences');
        if given.vary_pilots
            found.net.sequences = found.pilots;
        end
    elseif given.vary_pilots
        % A drop that failed has no links, and so needs no pilots of its own.
        found.net.pilots = max(found.pilots, 1);
    end
end
