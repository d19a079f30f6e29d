function snr = snr_from_power(power, bandwidth, noise_figure_db)
    % The linear SNR of a power in W, over the noise of a bandwidth in Hz at 290 K, for each entry of the arrays.
    %
    % It is for gains that are not yet divided by the noise. The example gives the paper's.
    %
    % Example:
    %   snr = cellfree.snr_from_power(0.1, 20e6, 9);
    names = {'power', 'bandwidth', 'noise_figure_db'};
    cellfree.internal.need(nargin, names);
    found = cellfree.internal.entrywise('snr_from_power', names, {power, bandwidth, noise_figure_db});
    snr = found.snr;
end
